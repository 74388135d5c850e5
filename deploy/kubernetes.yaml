# The nodes of a cluster, on a NATS that runs already (its Helm chart, with JetStream and three
# replicas). Push the image, name it below, and make the secret first:
#   kubectl create secret generic harken --from-literal HARKEN_TOKEN=... \
#     --from-literal HARKEN_CLUSTER=nats://USER:PASSWORD@nats:4222
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: harken-ingest
spec:
  replicas: 2
  selector:
    matchLabels: { app: harken-ingest }
  template:
    metadata:
      labels: { app: harken-ingest }
    spec:
      enableServiceLinks: false # they would set HARKEN_ variables
      automountServiceAccountToken: false
      containers:
        - name: harken
          image: harken
          args: [serve, --role, ingest]
          envFrom: [{ secretRef: { name: harken } }]
          resources:
            requests: { cpu: "1", memory: 1Gi }
          startupProbe: { httpGet: { path: /healthz, port: 8750 }, failureThreshold: 30 }
          livenessProbe: { httpGet: { path: /healthz, port: 8750 }, timeoutSeconds: 10 }
          readinessProbe: { httpGet: { path: /readyz, port: 8750 }, timeoutSeconds: 5 }
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: harken-worker
spec:
  replicas: 4
  selector:
    matchLabels: { app: harken-worker }
  template:
    metadata:
      labels: { app: harken-worker }
    spec:
      enableServiceLinks: false # they would set HARKEN_ variables
      automountServiceAccountToken: false
      containers:
        - name: harken
          image: harken
          args: [serve, --role, worker]
          envFrom: [{ secretRef: { name: harken } }]
          resources:
            requests: { cpu: "1", memory: 1Gi }
          startupProbe: { httpGet: { path: /healthz, port: 8750 }, failureThreshold: 30 }
          livenessProbe: { httpGet: { path: /healthz, port: 8750 }, timeoutSeconds: 10 }
          readinessProbe: { httpGet: { path: /readyz, port: 8750 }, timeoutSeconds: 5 }
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: harken-api
spec:
  replicas: 2
  selector:
    matchLabels: { app: harken-api }
  template:
    metadata:
      labels: { app: harken-api }
    spec:
      enableServiceLinks: false # they would set HARKEN_ variables
      automountServiceAccountToken: false
      containers:
        - name: harken
          image: harken
          args: [serve, --role, api]
          envFrom: [{ secretRef: { name: harken } }]
          resources:
            requests: { cpu: "1", memory: 1Gi }
          startupProbe: { httpGet: { path: /healthz, port: 8750 }, failureThreshold: 30 }
          livenessProbe: { httpGet: { path: /healthz, port: 8750 }, timeoutSeconds: 10 }
          readinessProbe: { httpGet: { path: /readyz, port: 8750 }, timeoutSeconds: 5 }
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
---
apiVersion: v1
kind: Service
metadata:
  name: harken-ingest
spec:
  selector: { app: harken-ingest }
  sessionAffinity: ClientIP # a stream's samples are put in order by one ingest node
  ports:
    - { name: http, port: 8750 }
    - { name: mqtt, port: 1883 }
---
apiVersion: v1
kind: Service
metadata:
  name: harken-api
spec:
  selector: { app: harken-api }
  ports:
    - { name: http, port: 8750 }
