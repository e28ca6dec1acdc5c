"""Terminal, exhibit and page. They show a result and compute nothing."""
