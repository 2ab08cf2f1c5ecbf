core_sources += files('flatten.c', 'labels.c', 'listing.c', 'sort.c', 'totals.c')
