"""The tables that go with the times: orders, changeovers, rules, shifts and the line's state."""
