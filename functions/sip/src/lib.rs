//! SIP messages, transactions, proxying and dialogs, without sockets or a clock.
