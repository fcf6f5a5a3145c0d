# One trunk of each kind: a SIP PSAP, a PSAP in the telephone network, and an Emergency Call Server.
apiVersion: tocsin.dev/v1alpha1
kind: ServingNetwork
metadata:
  name: county
spec:
  domain: ims.example.com
  defaultTrunk: county-call-server
  gateways:
    uris: ["sip:bgcf.ims.example.com"]
    lastRoutingOption: "+12025550199"
  lrf:
    deadlineMs: 300
  callRecords:
    collector: records.ims.example.com:5170
  policy:
    nonDialableCallback: true
    nenaIdentifiers: true
---
apiVersion: tocsin.dev/v1alpha1
kind: PCSCF
metadata:
  name: county-pcscf
spec:
  network: county
---
apiVersion: tocsin.dev/v1alpha1
kind: ECSCF
metadata:
  name: county-ecscf
spec:
  network: county
  tls:
    secretName: esinet-credentials
---
apiVersion: tocsin.dev/v1alpha1
kind: LRF
metadata:
  name: county-lrf
spec:
  network: county
---
apiVersion: tocsin.dev/v1alpha1
kind: PSAPTrunk
metadata:
  name: city
spec:
  network: county
  area:
    civic: [{country: US, a3: Springfield}]
  sip:
    targets:
      - {uri: "sips:psap@east.city.example", weight: 3}
      - {uri: "sips:psap@west.city.example", weight: 1}
      - {uri: "sip:psap@192.0.2.7;transport=tcp", priority: 1}
    ringSeconds: 60
  maxCalls: 40
  testCalls: true
  fallback: sheriff
---
apiVersion: tocsin.dev/v1alpha1
kind: PSAPTrunk
metadata:
  name: sheriff
spec:
  network: county
  area:
    civic: [{country: US, a3: Fairview}]
  sip:
    uris: ["sip:mgcf.ims.example.com"]
  gstn:
    number: "+12025550100"
    locationNumber: "2025550001"
  queryKeys: {from: "2022110000", to: "2022110099"}
---
apiVersion: tocsin.dev/v1alpha1
kind: PSAPTrunk
metadata:
  name: county-call-server
spec:
  network: county
  sip:
    uris: ["sip:203.0.113.20"]
  ecs:
    mode: Redirect
