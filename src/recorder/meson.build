recorder_sources = files()
