# Generated from crds/src by `make generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  annotations:
    helm.sh/resource-policy: keep
  labels:
    app.kubernetes.io/name: tocsin
  name: servingnetworks.tocsin.dev
spec:
  group: tocsin.dev
  names:
    categories:
    - tocsin
    kind: ServingNetwork
    plural: servingnetworks
    shortNames:
    - snet
    singular: servingnetwork
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.domain
      name: Domain
      type: string
    - jsonPath: .spec.defaultTrunk
      name: Default
      type: string
    - jsonPath: .status.planDigest
      name: Plan
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].status
      name: Ready
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].reason
      name: Reason
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Message
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: A network that takes emergency calls. Functions, trunks and location tables in the same namespace join it by naming it in spec.network.
        properties:
          spec:
            description: The network's identity, its emergency numbers and its policy.
            properties:
              defaultTrunk:
                description: The PSAPTrunk that gets a call when the caller's location is unknown, when no trunk serves it, or when the trunks that do have failed.
                maxLength: 253
                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                type: string
              domain:
                description: The network's SIP domain in lower case, such as ims.example.at.
                maxLength: 253
                pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                type: string
              emergencyNumbers:
                default:
                - number: '112'
                  service: sos
                - number: '911'
                  service: sos
                description: The dialled numbers that make a call an emergency call. A list given here replaces the default, which is 112 and 911.
                items:
                  description: A dialled number and the service that it asks for.
                  properties:
                    number:
                      description: The digits, in quotes.
                      pattern: ^[0-9]{2,15}$
                      type: string
                    service:
                      default: sos
                      description: The service (RFC 5031) without "urn:service:", such as sos or sos.fire.
                      maxLength: 128
                      pattern: ^sos(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      type: string
                  required:
                  - number
                  type: object
                maxItems: 128
                minItems: 1
                type: array
                x-kubernetes-list-map-keys:
                - number
                x-kubernetes-list-type: map
              plmns:
                description: The mobile networks whose cells are this network's. With none listed, every cell is.
                items:
                  description: A mobile network's codes.
                  properties:
                    mcc:
                      description: 'Mobile country code: three digits, in quotes.'
                      pattern: ^[0-9]{3}$
                      type: string
                    mnc:
                      description: 'Mobile network code: two or three digits, in quotes. "01" and "001" are different networks.'
                      pattern: ^[0-9]{2,3}$
                      type: string
                  required:
                  - mcc
                  - mnc
                  type: object
                maxItems: 64
                type: array
              policy:
                default:
                  anonymousCalls: Allow
                  callerPrivacy: Ignore
                  dialledNumbers: Mark
                  nonDialableCallback: false
                description: The choices that TS 23.167 leaves to national regulation.
                properties:
                  anonymousCalls:
                    default: Allow
                    description: Whether callers who are not registered may call. The P-CSCF does not register phones yet, so Reject refuses every caller that is not a trusted peer.
                    enum:
                    - Allow
                    - Reject
                    type: string
                  callerPrivacy:
                    default: Ignore
                    description: Whether a caller's request for privacy is ignored, or honoured by withholding identity and location from the PSAP. Choose Honour only where regulation grants it.
                    enum:
                    - Ignore
                    - Honour
                    type: string
                  dialledNumbers:
                    default: Mark
                    description: What happens when a phone dials an emergency number as an ordinary call. Mark carries it on as an emergency call. Redirect answers 380, and the phone redials as an emergency call.
                    enum:
                    - Mark
                    - Redirect
                    type: string
                  nonDialableCallback:
                    default: false
                    description: Whether a caller without a number is presented to the PSAP with a non-dialable callback number.
                    type: boolean
                type: object
              trustedPeers:
                description: The core peers (S-CSCF, I-CSCF, MSC server, AS) whose assertions are believed, each an IP address or a CIDR range. The network's own functions need not be listed.
                items:
                  maxLength: 49
                  type: string
                maxItems: 256
                type: array
                x-kubernetes-validations:
                - message: must be an IP address or a CIDR range
                  rule: self.all(peer, isIP(peer) || isCIDR(peer))
            required:
            - defaultTrunk
            - domain
            type: object
          status:
            description: What the operator last saw and did.
            properties:
              conditions:
                description: Ready is True when the object is in force as written. Otherwise its message has the cause.
                items:
                  description: Condition contains details for one aspect of the current state of this API Resource.
                  properties:
                    lastTransitionTime:
                      description: lastTransitionTime is the last time the condition transitioned from one status to another. This should be when the underlying condition changed.  If that is not known, then using the time when the API field changed is acceptable.
                      format: date-time
                      type: string
                    message:
                      description: message is a human readable message indicating details about the transition. This may be an empty string.
                      type: string
                    observedGeneration:
                      description: observedGeneration represents the .metadata.generation that the condition was set based upon. For instance, if .metadata.generation is currently 12, but the .status.conditions[x].observedGeneration is 9, the condition is out of date with respect to the current state of the instance.
                      format: int64
                      type: integer
                    reason:
                      description: reason contains a programmatic identifier indicating the reason for the condition's last transition. Producers of specific condition types may define expected values and meanings for this field, and whether the values are considered a guaranteed API. The value should be a CamelCase string. This field may not be empty.
                      type: string
                    status:
                      description: status of the condition, one of True, False, Unknown.
                      type: string
                    type:
                      description: type of condition in CamelCase or in foo.example.com/CamelCase.
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              observedGeneration:
                description: The generation of the spec that this status describes.
                format: int64
                type: integer
              planDigest:
                description: Identifies the plan that was last published. Each pod shows the one that it runs in the metric tocsin_plan_info.
                type: string
            type: object
        required:
        - spec
        title: ServingNetwork
        type: object
        x-kubernetes-validations:
        - message: the name must have at most 63 characters
          rule: size(self.metadata.name) <= 63
    served: true
    storage: true
    subresources:
      status: {}
