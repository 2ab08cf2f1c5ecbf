core_sources += files(
  'callgrind.c',
  'chrome.c',
  'dot.c',
  'export.c',
  'folded.c',
  'forest.c',
  'pprof.c',
  'speedscope.c',
)
