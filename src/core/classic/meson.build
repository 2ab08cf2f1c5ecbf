core_sources += files('flatten.c', 'labels.c', 'totals.c')
