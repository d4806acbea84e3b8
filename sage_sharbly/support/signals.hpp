// Keeping Ctrl-C and alarms from the handler that Sage has installed, which jumps out of any library call.
#pragma once
#include <Python.h>
#include <pthread.h>
#include <signal.h>
#include <sys/time.h>

namespace sharbly::signals {

constexpr int HANDLED[] = {SIGINT, SIGALRM, SIGVTALRM};

struct State {
    struct sigaction previous[3];
    pthread_t thread;
    int patience;
    volatile sig_atomic_t is_holding, waiting;
};
static State state;

inline void start_timer(int seconds) {
    const itimerval timer = {{0, 0}, {seconds, 0}};
    setitimer(ITIMER_VIRTUAL, &timer, nullptr);
}

// Puts the earlier handlers back. Returns the signal that was waiting, or 0.
inline int release() {
    if (!state.is_holding) return 0;
    state.is_holding = false;
    for (int i = 0; i < 2; ++i) sigaction(HANDLED[i], &state.previous[i], nullptr);
    const int waiting = state.waiting;
    if (waiting) start_timer(0), sigaction(SIGVTALRM, &state.previous[2], nullptr);
    return waiting;
}

inline void install(int number, struct sigaction* previous);

inline void on_signal(int number) {
    if (!pthread_equal(pthread_self(), state.thread)) {
        pthread_kill(state.thread, number);
    } else if (number == SIGVTALRM) {
        // One call has run for too long to wait for. The signal arrives once this handler has returned.
        if (const int waiting = release()) raise(waiting);
    } else if (!state.is_holding) {
        raise(number);
    } else if (!state.waiting) {
        state.waiting = number;
        install(SIGVTALRM, &state.previous[2]);
        start_timer(state.patience);
        PyErr_SetInterrupt();
    }
}

inline void install(int number, struct sigaction* previous) {
    struct sigaction action = {};
    action.sa_handler = on_signal;
    sigemptyset(&action.sa_mask);
    for (int other : HANDLED) sigaddset(&action.sa_mask, other);
    sigaction(number, &action, previous);
}

// From now on a signal only wakes Python's handler of SIGINT, until it has waited this many seconds of CPU time.
inline void hold(int patience) {
    state.thread = pthread_self(), state.patience = patience, state.waiting = 0, state.is_holding = true;
    for (int i = 0; i < 2; ++i) install(HANDLED[i], &state.previous[i]);
}

// Calls signal.signal(SIGINT, handler) without the change to the system's handler that comes with it.
inline PyObject* swap_python_handler(PyObject* setter, PyObject* handler) {
    sigset_t blocked, mask;
    struct sigaction action;
    sigemptyset(&blocked), sigaddset(&blocked, SIGINT);
    pthread_sigmask(SIG_BLOCK, &blocked, &mask), sigaction(SIGINT, nullptr, &action);
    PyObject* previous = PyObject_CallFunction(setter, "iO", SIGINT, handler);
    sigaction(SIGINT, &action, nullptr), pthread_sigmask(SIG_SETMASK, &mask, nullptr);
    return previous;
}

}  // namespace sharbly::signals
