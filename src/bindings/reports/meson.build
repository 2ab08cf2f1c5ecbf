extensions += {'reports': files('analyse.c', 'findings.c', 'graph.c', 'handle.c', 'module.c', 'render.c')}
