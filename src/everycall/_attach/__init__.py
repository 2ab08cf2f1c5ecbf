"""Records processes that are already running.

target.py checks a process, entrance.py gets the agent (src/attach/agent.c) into it, link.py talks
to the agent, and group.py does all that for a process and its children. They need Linux.
"""
