"""Why a case has no plan, and what each limit costs when it has one."""
