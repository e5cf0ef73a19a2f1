/* Messages for the journal, or for the terminal when run by hand. */
#pragma once

#include <syslog.h>

#include "base/error.h"

/* `priority` is LOG_ERR, LOG_WARNING or LOG_INFO. Each format has a rate limit of its own. */
void journal(int priority, const char *format, ...) PRINTF_LIKE(2, 3);

extern const struct warnings journal_warnings;
