core_sources += files(
  'ancestry.c',
  'derive.c',
  'functions.c',
  'merge.c',
  'profile.c',
  'table.c',
  'track.c',
)
