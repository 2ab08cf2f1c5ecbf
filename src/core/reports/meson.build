core_sources += files(
  '../base/escape.c',
  'adjacency.c',
  'estimate.c',
  'idle.c',
  'layout.c',
  'match.c',
  'names.c',
  'order.c',
  'paths.c',
  'roots.c',
  'stacks.c',
)
