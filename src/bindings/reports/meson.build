extensions += {'reports': files('analyse.c', 'graph.c', 'handle.c', 'module.c', 'render.c')}
