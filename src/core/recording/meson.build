core_sources += files(
  'capture.c',
  'correction.c',
  'event_log.c',
  'line_samples.c',
  'live_tree.c',
  'overflow.c',
  'recording.c',
  'suspensions.c',
  'tasks.c',
)
