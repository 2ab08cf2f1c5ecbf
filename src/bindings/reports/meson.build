extensions += {'reports': files('graph.c', 'handle.c', 'module.c', 'render.c')}
