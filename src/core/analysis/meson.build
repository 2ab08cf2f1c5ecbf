core_sources += files(
  'estimate.c',
  'filters.c',
  'findings.c',
  'fold.c',
  'idle.c',
  'prune.c',
  'report.c',
  'roots.c',
  'stacks.c',
  'waits.c',
)
