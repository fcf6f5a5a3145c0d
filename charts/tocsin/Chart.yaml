apiVersion: v2
name: tocsin
description: The operator for Tocsin, the emergency-call core of a mobile or fixed network (3GPP TS 23.167)
type: application
version: 0.1.0
appVersion: 0.1.0
# The CRDs' rules use CEL's IP address functions.
kubeVersion: ">=1.31.0-0"
keywords: [emergency, ims, sip, operator]
annotations:
  artifacthub.io/license: Apache-2.0
