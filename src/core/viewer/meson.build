core_sources += files(
  'choices.c',
  'folds.c',
  'numbers.c',
  'page.c',
  'paired_tree.c',
  'timeline.c',
  'view.c',
)
