if host_machine.system() == 'linux'
  # The agent has a recorder of its own, so that a target needs this one file and imports nothing.
  extensions += {
    'agent': recorder_sources + files('agent.c', 'open_awaits.c', 'open_frames.c', 'visit.c'),
    'attach': files('module.c', 'tracer.c', '../cpython/remote_script.c'),
  }
endif
