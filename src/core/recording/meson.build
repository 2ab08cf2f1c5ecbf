core_sources += files(
  'capture.c',
  'correction.c',
  'event_log.c',
  'live_tree.c',
  'overflow.c',
  'recording.c',
)
