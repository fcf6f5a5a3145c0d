# A converged operator: phones register with its IMS core, roamers come and go, and it has fixed lines.
apiVersion: tocsin.dev/v1alpha1
kind: ServingNetwork
metadata:
  name: converged
spec:
  domain: ims.example.net
  plmns:
    - {mcc: "001", mnc: "01"}
  defaultTrunk: converged-psap
  core:
    uris: ["sip:icscf-1.ims.example.net", "sip:icscf-2.ims.example.net"]
  # The S-CSCFs, which send callbacks to the P-CSCF and calls to the E-CSCF.
  trustedPeers: [192.0.2.0/28]
  roamingPartners:
    - plmn: {mcc: "999", mnc: "99"}
      uris: ["sip:ibcf.ims.example.net"]
      emergencyNumbers:
        - {number: "999"}
        - {number: "15", service: sos.ambulance}
  privateNetworks:
    - {domain: hospital.example, addresses: [203.0.113.0/28]}
  emergencyAddresses: [100.64.0.0/16]
  store:
    url: redis://redis:6379
    secretName: redis-password
  priority:
    resourcePriority: esnet.1
    dscp: 40
  policy:
    emergencyRegistration: RequireOfRoamers
    homeCalls: Direct
    privateTraffic: ToCore
    subscribersAbroad: Redirect
    exceptions:
      # On LTE, a phone must use an emergency bearer.
      - {accessTypes: [3GPP-E-UTRAN], dialledNumbers: Redirect, emergencyRegistration: Require}
      - {accessTypes: [IEEE-802.11], anonymousCalls: Reject}
---
apiVersion: tocsin.dev/v1alpha1
kind: PCSCF
metadata:
  name: converged-pcscf
spec:
  network: converged
  tls:
    secretName: pcscf-certificate
  admission:
    maxTransactions: 150000
  rx:
    peers: ["pcrf-1.epc.example.net:3868", "pcrf-2.epc.example.net:3868"]
    realm: epc.example.net
  fixedAccess:
    addresses: [198.51.100.0/24]
    clf:
      peers: ["clf.nass.example.net:3868"]
      realm: nass.example.net
      deadlineMs: 150
    location: Verify
    lineIdentity: true
---
apiVersion: tocsin.dev/v1alpha1
kind: ECSCF
metadata:
  name: converged-ecscf
spec:
  network: converged
---
apiVersion: tocsin.dev/v1alpha1
kind: LRF
metadata:
  name: converged-lrf
spec:
  network: converged
---
apiVersion: tocsin.dev/v1alpha1
kind: PSAPTrunk
metadata:
  name: converged-psap
spec:
  network: converged
  sip:
    uris: ["sip:psap@psap.example.net"]
