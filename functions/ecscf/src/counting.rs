//! Counts calls under labels that no caller can add to.

use tocsin_plan::{Plan, Service};
use tocsin_runtime::Context;

use crate::psap::LAST_ROUTING_OPTION;

/// RFC 5031 and RFC 8147.
const REGISTERED: [&str; 12] = [
    "sos",
    "sos.ambulance",
    "sos.animal-control",
    "sos.ecall.automatic",
    "sos.ecall.manual",
    "sos.fire",
    "sos.gas",
    "sos.marine",
    "sos.mountain",
    "sos.physician",
    "sos.poison",
    "sos.police",
];

pub fn count_call(trunk: Option<&str>, service: &Service, outcome: &'static str, cx: &Context) {
    let trunk = trunk.filter(|&name| name == LAST_ROUTING_OPTION || cx.plan.trunk(name).is_some());
    let service = known_service(service, &cx.plan);
    cx.meter.call_ended(trunk.unwrap_or(""), service, outcome);
}

/// The nearest service that is registered or in the plan.
fn known_service<'a>(service: &'a Service, plan: &Plan) -> &'a str {
    let is_known = |name: &&str| {
        let dialled = plan.network.emergency_numbers.iter().map(|n| &n.service);
        let mut planned = dialled.chain(plan.trunks.iter().flat_map(|trunk| &trunk.services));
        REGISTERED.contains(name) || planned.any(|planned| planned.as_str() == *name)
    };
    service.lineage().find(is_known).unwrap_or("sos")
}
