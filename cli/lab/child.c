#include "cli/lab/child.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"

pid_t start_daemon(const char *config, const char *socket, const char *messages,
                   struct error *error)
{
    char self[PATH_MAX] = "";
    fflush(stdout);
    pid_t daemon = readlink("/proc/self/exe", self, sizeof self - 1) < 0 ? -1 : fork();
    if (daemon < 0)
        error_set(error, "cannot start reckond: %s", strerror(errno));
    if (daemon != 0)
        return daemon;
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    int file = messages ? open(messages, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666) : -1;
    if (file >= 0)
        dup2(file, STDERR_FILENO);
    char *program = path_beside(self, "reckond");
    execl(program, "reckond", "--config", config, "--socket", socket, NULL);
    perror(program);
    _exit(EXIT_FAILURE);
}

void stop_daemon(pid_t daemon)
{
    if (daemon > 0 && kill(daemon, SIGTERM) == 0)
        waitpid(daemon, NULL, 0);
}
