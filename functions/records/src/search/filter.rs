//! Which attempts are wanted.

use std::time::SystemTime;

use crate::{Attempt, Caller, time};

/// An IMEI without its check digit or software version (TS 23.003 clause 6.2).
const IMEI_DIGITS: usize = 14;

/// An attempt must meet every condition that is set.
#[derive(Clone, Debug, Default)]
pub struct Filter {
    pub since: Option<SystemTime>,
    pub until: Option<SystemTime>,
    /// Digits with which one of the caller's numbers ends.
    pub number: Option<String>,
    /// Digits.
    pub imei: Option<String>,
    /// Answered or tried.
    pub trunk: Option<String>,
    /// One of [`Outcome::NAMES`](crate::Outcome::NAMES).
    pub outcome: Option<String>,
    pub call_id: Option<String>,
}

impl Filter {
    pub(super) fn matches(&self, attempt: &Attempt) -> bool {
        let caller = &attempt.caller;
        let was_tried = |trunk: &str| attempt.tried.iter().any(|tried| tried.trunk == trunk);
        self.since.is_none_or(|since| attempt.received >= since)
            && self.until.is_none_or(|until| attempt.received <= until)
            && meets(&self.number, |number| has_number(caller, number))
            && meets(&self.imei, |imei| has_imei(caller, imei))
            && meets(&self.trunk, was_tried)
            && meets(&self.outcome, |name| name == attempt.outcome.name())
            && meets(&self.call_id, |id| id == attempt.call_id)
    }
}

fn meets(wanted: &Option<String>, test: impl FnOnce(&str) -> bool) -> bool {
    wanted.as_deref().is_none_or(test)
}

fn has_number(caller: &Caller, wanted: &str) -> bool {
    // Leading zeros are a national or an international prefix.
    let significant = wanted.trim_start_matches('0');
    let wanted = if significant.is_empty() {
        wanted
    } else {
        significant
    };
    let asserted = caller.callback_number.iter().chain(&caller.identities);
    let mut uris = asserted.chain([&caller.from]);
    uris.any(|uri| {
        let user = uri.split(['@', ';']).next().unwrap_or_default();
        digits(user).ends_with(wanted)
    })
}

fn has_imei(caller: &Caller, wanted: &str) -> bool {
    let wanted = wanted.get(..IMEI_DIGITS).unwrap_or(wanted);
    let imei = caller.imei.as_deref();
    imei.is_some_and(|imei| digits(imei).starts_with(wanted))
}

fn digits(text: &str) -> String {
    text.chars().filter(char::is_ascii_digit).collect()
}

/// Reads a number in any notation, such as `+43 (0)664 123-4567`.
pub fn parse_digits(text: &str) -> Result<String, &'static str> {
    let digits = digits(&text.replace("(0)", ""));
    if digits.is_empty() {
        return Err("it has no digits");
    }
    Ok(digits)
}

/// Reads an RFC 3339 time, or a duration before `now`.
pub fn parse_time(text: &str, now: SystemTime) -> Result<SystemTime, &'static str> {
    let ago = || now.checked_sub(humantime::parse_duration(text).ok()?);
    time::parse(text)
        .or_else(ago)
        .ok_or("give a time such as 2026-03-01T12:00:00Z, or a duration such as 15m")
}
