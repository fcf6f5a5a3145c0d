//! Transactions and the proxy core, in simulated time.
#![allow(clippy::unwrap_used)]

use std::net::SocketAddr;
use std::time::Duration;

use tocsin_sip::proxy::{Failure, OwnRoute, Proxy, Search, Target, Verdict};
use tocsin_sip::sim::{Agent, Condition, Manner, Network, Weather};
use tocsin_sip::{
    Draft, Endpoint, Event, Hop, Incoming, Machine, Message, Method, Name, Outgoing, RecordRoute,
    Server, Time, Transport, earliest,
};

const CALLER: &str = "192.0.2.1:5060";
const PROXY: &str = "192.0.2.2:5060";
const PROXY_V6: &str = "[2001:db8::2]:5060";
const FIRST: &str = "192.0.2.3:5060";
const SECOND: &str = "192.0.2.4:5060";
const CALLEE_V6: &str = "[2001:db8::3]:5060";
const ONE_SECOND: Duration = Duration::from_secs(1);

/// Tries hops in order, and record-routes new calls.
struct InOrder(std::vec::IntoIter<Hop>);

impl Search for InOrder {
    type Context<'a> = Endpoint;
    type Attempt = ();

    fn next_target(&mut self, request: &Incoming, _: &mut Endpoint) -> Option<Target<()>> {
        let mut outgoing = Outgoing::new(request.forward(), self.0.next()?);
        match OwnRoute::of(&request.message) {
            Some(route) => outgoing.draft.remove_leading(Name::Route, route.count),
            None => {
                let upstream = (request.flow.local, request.flow.transport);
                let token = "callee".into();
                outgoing.record_route = Some(RecordRoute { token, upstream });
            }
        }
        Some(Target {
            silence: Some(ONE_SECOND),
            ..Target::new(outgoing, ())
        })
    }

    fn on_failure(&mut self, (): &(), _: &Failure, _: &mut Endpoint) -> Verdict {
        Verdict::Continue
    }

    fn token_for_caller(
        &mut self,
        (): &(),
        _: &Message,
        _: Option<Hop>,
        _: &mut Endpoint,
    ) -> String {
        "caller".into()
    }
}

struct TestProxy {
    sip: Endpoint,
    proxy: Proxy<InOrder>,
    targets: Vec<Hop>,
}

impl Machine for TestProxy {
    fn endpoint(&mut self) -> &mut Endpoint {
        &mut self.sip
    }

    fn run(&mut self) {
        self.proxy.wake(&mut self.sip);
        while let Some(event) = self.sip.poll_event() {
            if let Some(Event::Request(request) | Event::Ack(request)) =
                self.proxy.handle(event, &mut self.sip)
            {
                let hops = match OwnRoute::of(&request.message) {
                    Some(route) => route.next_hop().into_iter().collect(),
                    None => self.targets.clone(),
                };
                self.proxy
                    .forward(request, InOrder(hops.into_iter()), &mut self.sip);
            }
        }
    }

    fn next_wake(&self) -> Option<Time> {
        earliest([self.sip.next_deadline(), self.proxy.next_wake()])
    }
}

fn at(address: &str) -> SocketAddr {
    address.parse().unwrap()
}

struct World(Network);

impl World {
    fn new(seed: u64, targets: &[&str]) -> Self {
        let mut network = Network::new(seed);
        for address in [CALLER, FIRST, SECOND, CALLEE_V6] {
            network.add(&[at(address)], Agent::new);
        }
        let hop = |target: &&str| Hop::parse(&format!("sip:{target}")).unwrap();
        network.add(&[at(PROXY), at(PROXY_V6)], |sip| TestProxy {
            sip,
            proxy: Proxy::default(),
            targets: targets.iter().map(hop).collect(),
        });
        Self(network)
    }

    fn agent(&mut self, address: &str) -> &mut Agent {
        self.0.machine(at(address)).unwrap()
    }

    fn dial(&mut self, call_id: &str, edit: impl FnOnce(&mut Draft)) {
        let proxy = Hop::udp(at(PROXY));
        self.agent(CALLER)
            .dial(call_id, "urn:service:sos", "", proxy, edit);
    }

    fn run(&mut self, seconds: f64) {
        self.0.run_for(Duration::from_secs_f64(seconds));
    }

    fn status(&mut self) -> Option<u16> {
        self.agent(CALLER).calls["call"].status
    }

    /// When, in milliseconds, and how each request of this method was sent to an address.
    fn sendings(&self, to: &str, method: Method) -> Vec<(u128, Transport)> {
        let sent = self
            .0
            .sent_to(at(to))
            .filter(|sent| sent.message.is(method));
        sent.map(|sent| ((sent.at - Time::default()).as_millis(), sent.flow.transport))
            .collect()
    }

    fn gaps(&self, to: &str, method: Method) -> Vec<u128> {
        let sendings = self.sendings(to, method);
        sendings
            .windows(2)
            .map(|pair| pair[1].0 - pair[0].0)
            .collect()
    }

    fn assert_forgets_everything(&mut self) {
        self.run(70.0);
        let proxy: &mut TestProxy = self.0.machine(at(PROXY)).unwrap();
        assert_eq!((proxy.proxy.len(), proxy.sip.transactions()), (0, 0));
    }
}

#[test]
fn an_unanswered_invite_backs_off_and_times_out_after_32_seconds() {
    let mut world = World::new(1, &[FIRST]);
    world.0.set_condition(at(FIRST), Condition::Silent);
    world.dial("call", |_| ());
    world.run(31.9);
    assert_eq!(world.status(), None);
    world.run(0.2);
    assert_eq!(world.status(), Some(408));
    assert_eq!(
        world.gaps(FIRST, Method::Invite),
        [500, 1000, 2000, 4000, 8000, 16000]
    );
    assert_eq!(
        world.sendings(PROXY, Method::Invite).len(),
        1,
        "the 100 stops the caller"
    );
    world.assert_forgets_everything();
}

#[test]
fn another_request_backs_off_to_four_seconds_and_gets_no_408() {
    let mut world = World::new(1, &[FIRST]);
    world.dial("call", |_| ());
    world.run(1.0);
    world.0.set_condition(at(FIRST), Condition::Silent);
    world.agent(CALLER).hang_up_all();
    world.assert_forgets_everything();
    assert_eq!(
        world.gaps(FIRST, Method::Bye)[..5],
        [500, 1000, 2000, 4000, 4000]
    );
    assert!(world.agent(CALLER).responses("BYE").is_empty());
}

#[test]
fn every_call_completes_once_under_loss_duplication_and_reordering() {
    for seed in 0..40 {
        let mut world = World::new(seed, &[FIRST]);
        world.0.weather = Weather {
            loss: 0.15,
            duplication: 0.2,
            jitter: Duration::from_millis(400),
        };
        for number in 0..10 {
            world.dial(&format!("call-{number}"), |_| ());
        }
        world.run(40.0);
        assert_eq!(world.agent(CALLER).calls_up(), 10, "seed {seed}");
        let callee = world.agent(FIRST);
        assert_eq!(callee.requests("INVITE").len(), 10, "seed {seed}");
        assert!(
            callee.calls.values().all(|call| call.is_acknowledged),
            "seed {seed}"
        );

        let (hanger, other) = [(CALLER, FIRST), (FIRST, CALLER)][seed as usize % 2];
        world.agent(hanger).hang_up_all();
        world.assert_forgets_everything();
        assert_eq!(world.agent(other).requests("BYE").len(), 10, "seed {seed}");
        assert_eq!(
            world.agent(hanger).responses("BYE").len(),
            10,
            "seed {seed}"
        );
    }
}

#[test]
fn both_ends_agree_on_the_outcome_of_a_cancel_whenever_it_comes() {
    let mut outcomes = std::collections::BTreeSet::new();
    for seed in 0..150 {
        let mut world = World::new(seed, &[FIRST]);
        world.0.weather = Weather {
            loss: 0.1,
            duplication: 0.2,
            jitter: Duration::from_millis(60),
        };
        world.dial("call", |_| ());
        world.0.run_for(Duration::from_millis(seed));
        world.agent(CALLER).cancel_all();
        world.assert_forgets_everything();
        let callers = world.agent(CALLER).calls_up();
        assert_eq!(world.agent(FIRST).calls_up(), callers, "seed {seed}");
        outcomes.insert(world.status());
    }
    assert_eq!(outcomes, [Some(200), Some(487)].into());
}

#[test]
fn a_silent_target_is_passed_over_and_its_late_answer_hung_up() {
    let mut world = World::new(1, &[FIRST, SECOND]);
    world.agent(FIRST).manner = Manner::AnswersUnannounced(5 * ONE_SECOND);
    world.dial("call", |_| ());
    world.run(1.2);
    assert_eq!(
        (world.status(), world.agent(SECOND).calls_up()),
        (Some(200), 1)
    );

    world.assert_forgets_everything();
    let late = &world.agent(FIRST).calls["call"];
    assert!(late.is_acknowledged && late.is_hung_up);
    assert_eq!(world.agent(CALLER).calls_up(), 1);
}

#[test]
fn a_slow_target_still_gets_the_call_if_it_is_the_only_one_left() {
    let mut world = World::new(1, &[FIRST, SECOND]);
    world.agent(FIRST).manner = Manner::AnswersUnannounced(5 * ONE_SECOND);
    world.agent(SECOND).manner = Manner::Refuses(486);
    world.dial("call", |_| ());
    world.run(6.0);
    assert_eq!(
        (world.status(), world.agent(FIRST).calls_up()),
        (Some(200), 1)
    );
}

#[test]
fn a_failure_is_acknowledged_hop_by_hop_and_a_503_becomes_a_500() {
    let mut world = World::new(1, &[FIRST]);
    world.agent(FIRST).manner = Manner::Refuses(503);
    world.dial("call", |_| ());
    world.assert_forgets_everything();
    assert_eq!(world.status(), Some(500));
    assert_eq!(world.sendings(FIRST, Method::Ack).len(), 1);
    assert!(
        world.agent(FIRST).requests("ACK").is_empty(),
        "its transaction takes the ACK"
    );
}

#[test]
fn a_call_that_rings_for_ever_is_cancelled_after_three_minutes() {
    let mut world = World::new(1, &[FIRST]);
    world.agent(FIRST).manner = Manner::RingsThenAnswers(3600 * ONE_SECOND);
    world.dial("call", |_| ());
    world.run(180.0);
    assert_eq!(world.status(), None);
    world.assert_forgets_everything();
    assert_eq!(world.agent(FIRST).calls["call"].status, Some(487));
}

#[test]
fn a_loop_is_detected_on_its_first_return() {
    let mut world = World::new(1, &[PROXY]);
    world.dial("call", |_| ());
    world.run(1.0);
    assert_eq!(world.status(), Some(482));
    assert_eq!(world.sendings(PROXY, Method::Invite).len(), 2);
}

#[test]
fn sides_that_differ_in_family_or_transport_get_a_record_route_each() {
    for (target, callee, inner) in [
        (CALLEE_V6.to_owned(), CALLEE_V6, PROXY_V6.to_owned()),
        (
            format!("{FIRST};transport=tcp"),
            FIRST,
            format!("{PROXY};transport=tcp"),
        ),
    ] {
        let mut world = World::new(1, &[&target]);
        world.dial("call", |_| ());
        world.run(1.0);
        let routes = |message: &Message| -> Vec<String> {
            message.values(Name::RecordRoute).map(Into::into).collect()
        };
        let expected = |token| [&inner, PROXY].map(|side| format!("<sip:{side};lr;ts={token}>"));
        assert_eq!(
            routes(world.agent(callee).requests("INVITE")[0]),
            expected("callee")
        );
        assert_eq!(
            routes(world.agent(CALLER).responses("INVITE")[1]),
            expected("caller")
        );

        world.agent(callee).hang_up_all();
        world.run(1.0);
        let bye = world.agent(CALLER).requests("BYE")[0];
        assert_eq!(bye.header(Name::Route), None);
    }
}

#[test]
fn a_large_request_goes_by_tcp_and_falls_back_to_udp() {
    use Transport::{Tcp, Udp};
    let large = |draft: &mut Draft| draft.set_body("x/y", vec![b'x'; 60_000]);
    for (condition, expected) in [
        (Condition::Up, vec![(1, Tcp)]),
        (Condition::RefusesTcp, vec![(1, Tcp), (2, Udp)]),
        (Condition::DropsTcp, vec![(1, Tcp), (301, Udp)]),
    ] {
        let mut world = World::new(1, &[FIRST]);
        world.0.set_condition(at(FIRST), condition);
        world.dial("call", large);
        world.run(1.0);
        assert_eq!(world.sendings(FIRST, Method::Invite), expected);
        let last = expected[expected.len() - 1].1;
        let invite = world.agent(FIRST).requests("INVITE")[0];
        assert_eq!(invite.top_via().unwrap().transport, last.to_string());
        assert_eq!(invite.body().bytes().len(), 60_000);

        world.dial("again", large);
        world.run(1.0);
        assert_eq!(
            world.sendings(FIRST, Method::Invite)[expected.len()..],
            [(1001, last)]
        );
        assert_eq!(world.agent(CALLER).calls_up(), 2);
    }
}

#[test]
fn a_name_is_resolved_and_an_unknown_one_passed_over_at_once() {
    let mut world = World::new(1, &["unknown.example", "psap.example"]);
    world
        .0
        .dns
        .insert("psap.example".into(), vec![at(SECOND).ip()]);
    world.dial("call", |_| ());
    world.run(0.2);
    assert_eq!(world.agent(SECOND).calls_up(), 1);
}

fn raw_invite(via: &str, more: &str) -> String {
    format!(
        "INVITE urn:service:sos SIP/2.0\r\nVia: SIP/2.0/UDP {via};branch=z9hG4bKraw\r\n\
         From: <sip:a@b>;tag=1\r\nTo: <urn:service:sos>\r\nCall-ID: raw\r\n{more}\r\n"
    )
}

#[test]
fn responses_go_where_the_via_and_the_source_say() {
    let source = at("203.0.113.9:40000");
    for (via, port, noted) in [
        ("203.0.113.9:5070", 5070, ";branch=z9hG4bKraw"),
        (
            "203.0.113.9:5070;rport",
            40000,
            ";rport=40000;branch=z9hG4bKraw;received=203.0.113.9",
        ),
        (
            "10.0.0.1;received=192.0.2.99",
            40000,
            ";received=203.0.113.9;branch=z9hG4bKraw",
        ),
    ] {
        let mut world = World::new(1, &[FIRST]);
        world
            .0
            .inject(source, at(PROXY), raw_invite(via, "CSeq: 1 INVITE\r\n"));
        world.run(0.2);
        let responses = world.0.sent_to(SocketAddr::new(source.ip(), port));
        let answer = &responses.last().unwrap().message;
        assert_eq!(answer.status(), 200);
        assert_eq!(answer.top_via().unwrap().params.as_str(), noted);
    }
}

#[test]
fn a_request_that_cannot_go_on_is_refused_and_leaves_no_state() {
    let source = at("203.0.113.9:5060");
    for (more, status) in [
        ("", 400),
        ("CSeq: 1 BYE\r\n", 400),
        ("CSeq: 1 INVITE\r\nMax-Forwards: 0\r\n", 483),
    ] {
        let mut world = World::new(1, &[FIRST]);
        world
            .0
            .inject(source, at(PROXY), raw_invite("203.0.113.9", more));
        world.run(0.1);
        let statuses: Vec<_> = world
            .0
            .sent_to(source)
            .map(|sent| sent.message.status())
            .collect();
        assert_eq!(statuses, [status]);
        let proxy: &mut TestProxy = world.0.machine(at(PROXY)).unwrap();
        assert_eq!(proxy.sip.transactions(), 0);
    }
}

impl World {
    fn publish(&mut self, name: &str, records: &[(u16, u16, &str, u16)]) {
        let owned = |&(priority, weight, target, port): &(_, _, &str, _)| {
            (priority, weight, target.to_owned(), port)
        };
        self.0
            .srv
            .insert(name.into(), records.iter().map(owned).collect());
    }

    fn proxy(&mut self) -> &mut TestProxy {
        self.0.machine(at(PROXY)).unwrap()
    }

    /// The proxy's servers for a URI, once any look-up that is due has ended.
    fn servers(&mut self, uri: &str) -> Vec<Server> {
        self.proxy().sip.servers(uri);
        self.run(0.1);
        self.proxy().sip.servers(uri)
    }
}

fn server(uri: &str, priority: u16, weight: u16) -> Server {
    let hop = Hop::parse(uri).unwrap();
    Server {
        hop,
        priority,
        weight,
    }
}

#[test]
fn srv_records_are_chosen_by_the_uris_transport() {
    let mut world = World::new(1, &[]);
    world.publish(
        "_sip._udp.a.example",
        &[(20, 0, "U2.example.", 5072), (10, 5, "u1.example", 5071)],
    );
    world.publish("_sip._tcp.a.example", &[(1, 2, "t.example", 5073)]);
    world.publish("_sips._tcp.a.example", &[(3, 4, "s.example", 5074)]);
    world.publish(
        "_sip._udp.b.example",
        &[(0, 0, ".", 1), (0, 0, "no good", 1), (0, 0, "h", 0)],
    );
    world.publish("_sip._tcp.b.example", &[(1, 2, "t.example", 5073)]);

    let by_udp = [
        server("sip:u1.example:5071", 10, 5),
        server("sip:u2.example:5072", 20, 0),
    ];
    let by_tcp = [server("sip:t.example:5073;transport=tcp", 1, 2)];
    assert_eq!(world.servers("sip:112@A.example"), by_udp);
    assert_eq!(world.servers("sip:a.example;transport=tcp"), by_tcp);
    assert_eq!(world.servers("sip:b.example"), by_tcp);
    assert_eq!(
        world.servers("sips:a.example"),
        [server("sips:s.example:5074", 3, 4)]
    );
    for uri in [
        "sip:a.example:5060",
        "sip:192.0.2.9",
        "sip:b.example;transport=udp",
        "sips:b.example",
    ] {
        assert_eq!(world.servers(uri), [server(uri, 0, 0)]);
    }
    assert_eq!(world.servers("tel:112"), []);
}

#[test]
fn srv_records_are_refreshed_and_outlast_a_dns_failure() {
    const URI: &str = "sip:psap.example";
    const NAME: &str = "_sip._udp.psap.example";
    let mut world = World::new(1, &[]);
    world.publish(NAME, &[(1, 1, "old.example", 5060)]);
    assert_eq!(world.proxy().sip.servers(URI), [server(URI, 0, 0)]);
    let old = [server("sip:old.example", 1, 1)];
    assert_eq!(world.servers(URI), old);

    world.publish(NAME, &[(1, 1, "new.example", 5060)]);
    assert_eq!(world.servers(URI), old, "it is still fresh");
    world.0.dns_is_down = true;
    for _ in 0..200 {
        world.run(60.0);
        assert_eq!(world.servers(URI), old);
    }
    world.0.dns_is_down = false;
    world.run(5.0);
    assert_eq!(world.servers(URI), [server("sip:new.example", 1, 1)]);

    world.0.srv.clear();
    world.run(30.0);
    assert_eq!(world.servers(URI), [server(URI, 0, 0)]);
}

#[test]
fn a_name_has_one_srv_lookup_at_a_time() {
    let mut sip = Endpoint::new(vec![at(PROXY)], [0; 32], Time::default());
    for _ in 0..3 {
        sip.servers("sips:psap.example");
        sip.advance(sip.now() + 60 * ONE_SECOND);
    }
    assert_eq!(std::iter::from_fn(|| sip.poll_output()).count(), 1);
}

#[test]
fn a_tls_hop_names_the_tls_listener_and_keeps_its_identity_throughout() {
    let mut world = World::new(1, &[]);
    world.0.dns.insert("a.example".into(), vec![at(FIRST).ip()]);
    world.publish("_sips._tcp.psap.example", &[(1, 1, "a.example", 5060)]);
    let hop = world.servers("sips:psap.example").remove(0).hop;
    let proxy = world.proxy();
    proxy.targets = vec![hop];
    proxy.sip.set_tls_listeners(vec![at("192.0.2.2:5061")]);
    proxy
        .sip
        .set_shared_addresses(vec![at("198.51.100.1:5060")]);
    world.0.add_service(at("192.0.2.2:5061"), &[at(PROXY)]);
    world.agent(FIRST).manner = Manner::RingsThenAnswers(60 * ONE_SECOND);
    world.dial("call", |_| ());
    world.run(0.5);
    world.agent(CALLER).cancel_all();
    world.run(0.5);

    let sent: Vec<_> = world.0.sent_to(at(FIRST)).collect();
    let methods: Vec<_> = sent.iter().map(|sent| sent.message.method_name()).collect();
    assert_eq!(methods, ["INVITE", "CANCEL", "ACK"]);
    for request in &sent {
        let identity = request.identity.as_ref().unwrap();
        assert_eq!(identity.host.to_string(), "a.example");
        assert_eq!(identity.domains, ["psap.example"]);
        let via = request.message.top_via().unwrap().text;
        assert!(via.starts_with("SIP/2.0/TLS 192.0.2.2:5061;"), "{via}");
    }
    let route = sent[0].message.values(Name::RecordRoute).next().unwrap();
    assert!(
        route.starts_with("<sip:198.51.100.1:5061;transport=tls;"),
        "{route}"
    );
}

#[test]
fn a_refused_tls_hop_is_left_at_once_and_never_tried_in_the_clear() {
    let mut world = World::new(1, &[&format!("{FIRST};transport=tls"), SECOND]);
    world.0.set_condition(at(FIRST), Condition::RefusesTcp);
    world.dial("call", |_| ());
    world.run(0.5);
    assert_eq!(world.status(), Some(200));
    assert_eq!(world.sendings(FIRST, Method::Invite), [(1, Transport::Tls)]);
}
