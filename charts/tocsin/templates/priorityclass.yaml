apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata:
  name: {{ include "tocsin.priorityClass" . }}
  labels:
    {{- include "tocsin.labels" . | nindent 4 }}
  annotations:
    # The functions outlive the operator, and without their class no pod could be replaced.
    helm.sh/resource-policy: keep
description: Pods that carry emergency calls. Only the cluster's own components rank higher.
# The most that Kubernetes allows outside its own classes.
value: 1000000000
preemptionPolicy: PreemptLowerPriority
