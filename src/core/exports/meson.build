core_sources += files(
  'call_lines.c',
  'callgrind.c',
  'chrome.c',
  'dot.c',
  'export.c',
  'folded.c',
  'forest.c',
  'line_stacks.c',
  'pprof.c',
  'speedscope.c',
)
