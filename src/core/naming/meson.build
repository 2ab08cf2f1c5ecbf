core_sources += files(
  'layout.c',
  'match.c',
  'names.c',
  'paths.c',
)
