//! The planner and the agents' state machines of blindfix, free of I/O.
