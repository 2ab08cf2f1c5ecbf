core_sources += files('array.c', 'buffer.c', 'escape.c', 'key_map.c', 'string_pool.c')
