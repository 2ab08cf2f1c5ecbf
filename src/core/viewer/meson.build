core_sources += files('choices.c', 'page.c', 'paired_tree.c', 'view.c')
