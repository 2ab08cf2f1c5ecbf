/* Keeps the sampler's thread out of the way of os.fork, which warns if it finds a second thread. */
#pragma once

/* Each is called with the GIL. */
typedef struct {
    void (*pause)(void);
    void (*resume)(void); /* in the parent, once os.fork has returned */
    void (*restart)(void); /* in the child, whether or not there was a pause */
} ForkActions;

/* Only the first call has an effect. It can run Python code, and raises nothing. */
void forks_follow(ForkActions fork_actions);
