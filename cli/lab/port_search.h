/* Finds out what is on each serial port, and prints a config to start from. */
#pragma once

#include <stdbool.h>

/* `paths` ends with a NULL. Returns whether any device was recognised. */
bool search_ports(char *const *paths, bool only_listens);
