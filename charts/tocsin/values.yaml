# The one image that the operator and all functions run. The default is what `make image` builds.
image:
  repository: localhost/tocsin
  tag: dev
  pullPolicy: IfNotPresent

# For the operator's pod. A function's resources are in its own object.
# There is no CPU limit, so that a large plan compiles quickly.
resources:
  requests:
    cpu: 100m
    memory: 256Mi
  limits:
    memory: 512Mi
