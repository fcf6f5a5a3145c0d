apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "tocsin.operator" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "tocsin.labels" . | nindent 4 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "tocsin.operator" . }}
  labels:
    {{- include "tocsin.labels" . | nindent 4 }}
rules:
  - apiGroups: [tocsin.dev]
    resources: [servingnetworks, pcscfs, ecscfs, eatfs, lrfs, psaptrunks, locationtables]
    verbs: [list, watch]
  - apiGroups: [tocsin.dev]
    resources:
      - servingnetworks/status
      - pcscfs/status
      - ecscfs/status
      - eatfs/status
      - lrfs/status
      - psaptrunks/status
      - locationtables/status
    verbs: [patch]
  # Giving an object a new owner, as after a restore from backup, counts as deleting it.
  - apiGroups: [""]
    resources: [configmaps, services]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [apps]
    resources: [deployments]
    verbs: [get, list, watch, create, patch, delete]
  # An annotation makes the kubelet update a pod's files at once.
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch, patch]
  # For each network's signing key, which the operator never reads back.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [create]
  - apiGroups: [events.k8s.io]
    resources: [events]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ include "tocsin.operator" . }}
  labels:
    {{- include "tocsin.labels" . | nindent 4 }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: {{ include "tocsin.operator" . }}
subjects:
  - kind: ServiceAccount
    name: {{ include "tocsin.operator" . }}
    namespace: {{ .Release.Namespace | quote }}
