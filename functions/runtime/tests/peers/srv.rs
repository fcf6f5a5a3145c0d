//! SRV records from a real name server.

use std::process::Command;

use tocsin_runtime::io::Listeners;
use tocsin_sip::{Hop, Server};

use crate::element::Element;
use crate::openssl::Authority;
use crate::support::{Process, skip_without, until};

/// Outside the path of most users.
const DNSMASQ: &str = "/usr/sbin/dnsmasq";
const ALONE_ON_LOOPBACK: &str = "--keep-in-foreground --conf-file=/dev/null --pid-file= \
    --no-resolv --no-hosts --listen-address=127.0.0.1 --bind-interfaces --local=/test/ \
    --log-facility=-";

/// An element whose name server has these records: name, target, port, priority and weight.
async fn element_with_records(authority: &Authority, records: &[String]) -> (Element, Process) {
    let any_port = "127.0.0.1:0".parse().unwrap();
    let free = Listeners::bind(&[any_port]).unwrap().addresses()[0];
    let mut command = Command::new(DNSMASQ);
    command.args(ALONE_ON_LOOPBACK.split_whitespace());
    command.arg(format!("--port={}", free.port()));
    command.args(records.iter().map(|record| format!("--srv-host={record}")));
    let dnsmasq = Process::start(&mut command);
    dnsmasq.printed("started", "\n").await;
    let own = authority.issue("ecscf.test");
    let element = Element::start_with(&own, |driver| driver.with_name_server(free));
    (element, dnsmasq)
}

async fn discovered(element: &Element, uri: &'static str) -> Vec<Server> {
    let is_from_dns = |servers: &Vec<Server>| Ok(&servers[0].hop) != Hop::parse(uri).as_ref();
    until(uri, async || {
        Some(element.servers(uri).await).filter(is_from_dns)
    })
    .await
}

fn server(uri: &str, priority: u16, weight: u16) -> Server {
    let hop = Hop::parse(uri).unwrap();
    Server {
        hop,
        priority,
        weight,
    }
}

#[tokio::test]
async fn servers_come_from_a_name_server() {
    if skip_without("openssl") || skip_without(DNSMASQ) {
        return;
    }
    let mut records = vec![
        "_sip._udp.psap.test,b.psap.test,5072,20,1".to_owned(),
        "_sip._udp.psap.test,a.psap.test,5071,10,60".to_owned(),
    ];
    // More than a datagram holds.
    records
        .extend((1..=60).map(|n| format!("_sip._tcp.large.test,host-{n}.large.test,5060,{n},0")));
    let (element, _dnsmasq) = element_with_records(&Authority::new("ours"), &records).await;

    let expected = [
        server("sip:a.psap.test:5071", 10, 60),
        server("sip:b.psap.test:5072", 20, 1),
    ];
    assert_eq!(discovered(&element, "sip:112@psap.test").await, expected);
    let large = discovered(&element, "sip:large.test").await;
    assert_eq!(large.len(), 60);
    assert_eq!(
        large[0],
        server("sip:host-1.large.test;transport=tcp", 1, 0)
    );
}

#[tokio::test]
async fn a_tls_server_may_be_certified_for_the_domain_or_the_target() {
    if skip_without("openssl") || skip_without(DNSMASQ) {
        return;
    }
    let authority = Authority::new("ours");
    for (name, is_accepted) in [
        ("psap.test", true),
        ("localhost", true),
        ("other.test", false),
    ] {
        let psap = authority.issue(name);
        let (mut server, port) = psap.serve().await;
        let record = format!("_sips._tcp.psap.test,localhost,{port}");
        let (element, _dnsmasq) = element_with_records(&authority, &[record]).await;
        let hop = discovered(&element, "sips:psap.test").await.remove(0).hop;
        if is_accepted {
            element.assert_reaches(hop, &mut server).await;
        } else {
            element.assert_cannot_reach(hop, &server).await;
        }
    }
}
