core_sources += files(
  'array.c',
  'buffer.c',
  'escape.c',
  'key_map.c',
  'order.c',
  'string_pool.c',
)
