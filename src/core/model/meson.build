core_sources += files(
  'adjacency.c',
  'ancestry.c',
  'derive.c',
  'functions.c',
  'line_table.c',
  'line_tree.c',
  'merge.c',
  'profile.c',
  'sources.c',
  'table.c',
  'track.c',
  'unify.c',
)
