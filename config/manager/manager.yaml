apiVersion: apps/v1
kind: Deployment
metadata:
  name: kofn-operator
  namespace: kofn-system
  labels:
    app.kubernetes.io/name: kofn
    app.kubernetes.io/component: operator
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: kofn
      app.kubernetes.io/component: operator
  template:
    metadata:
      labels:
        app.kubernetes.io/name: kofn
        app.kubernetes.io/component: operator
    spec:
      serviceAccountName: kofn-operator
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
      # The stores' pods run the image of the container with this name.
      - name: operator
        image: kofn:dev
        imagePullPolicy: IfNotPresent
        args: [operator]
        env:
        - name: POD_NAME
          valueFrom:
            fieldRef: {fieldPath: metadata.name}
        ports:
        - {name: admin, containerPort: 7180}
        - {name: webhook, containerPort: 9443}
        readinessProbe:
          httpGet: {path: /readyz, port: admin}
          periodSeconds: 5
          timeoutSeconds: 5
        livenessProbe:
          httpGet: {path: /healthz, port: admin}
          periodSeconds: 20
          timeoutSeconds: 5
          failureThreshold: 6
        # Planning is a burst of simulation, so there is no CPU limit.
        resources:
          requests: {cpu: 100m, memory: 128Mi}
        terminationMessagePolicy: FallbackToLogsOnError
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          capabilities: {drop: [ALL]}
