apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "tocsin.operator" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels:
    {{- include "tocsin.labels" . | nindent 4 }}
spec:
  # There is no leader election, so two must never run. Calls do not need the operator.
  replicas: 1
  strategy:
    type: Recreate
  selector:
    matchLabels:
      {{- include "tocsin.selector" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "tocsin.labels" . | nindent 8 }}
    spec:
      serviceAccountName: {{ include "tocsin.operator" . }}
      priorityClassName: {{ include "tocsin.priorityClass" . }}
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: operator
          image: {{ include "tocsin.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - operator
            - --image={{ include "tocsin.image" . }}
            - --image-pull-policy={{ .Values.image.pullPolicy }}
            - --priority-class={{ include "tocsin.priorityClass" . }}
            - --address=$(POD_IP)
          env:
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
          ports:
            - name: http
              containerPort: 8080
          livenessProbe:
            httpGet: {path: /livez, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 5
          resources:
            {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
            readOnlyRootFilesystem: true
          terminationMessagePolicy: FallbackToLogsOnError
