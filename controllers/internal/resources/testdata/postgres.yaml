---
data:
  AWS_ACCESS_KEY_ID: YWNjZXNz
  AWS_SECRET_ACCESS_KEY: c2VjcmV0
metadata:
  annotations:
    argocd.argoproj.io/compare-options: IgnoreExtraneous
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
  labels:
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-credentials
  namespace: apps
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  annotations:
    kofn.io/ports: Open
  labels:
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-internal
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  ingress:
  - from:
    - podSelector:
        matchLabels:
          kofn.io/store: media
    - namespaceSelector:
        matchLabels:
          kubernetes.io/metadata.name: kofn-system
    ports:
    - port: 7100
      protocol: TCP
    - port: 2379
      protocol: TCP
    - port: 2380
      protocol: TCP
    - port: 7180
      protocol: TCP
  - ports:
    - port: 9000
      protocol: TCP
    - port: 7180
      protocol: TCP
  podSelector:
    matchLabels:
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  policyTypes:
  - Ingress
---
apiVersion: v1
kind: Service
metadata:
  labels:
    app.kubernetes.io/component: chunk
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-chunk
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  clusterIP: None
  ports:
  - name: chunk
    port: 7100
    targetPort: chunk
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/component: chunk
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
---
apiVersion: v1
kind: Service
metadata:
  labels:
    app.kubernetes.io/component: gateway
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-s3
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  ports:
  - name: s3
    port: 9000
    targetPort: s3
  selector:
    app.kubernetes.io/component: gateway
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels:
    app.kubernetes.io/component: gateway
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-gateway
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/component: gateway
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  strategy:
    rollingUpdate:
      maxSurge: 1
      maxUnavailable: 0
    type: RollingUpdate
  template:
    metadata:
      annotations:
        cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes: kofn-scratch
      labels:
        app.kubernetes.io/component: gateway
        app.kubernetes.io/instance: media
        app.kubernetes.io/managed-by: kofn-operator
        app.kubernetes.io/name: kofn
        kofn.io/store: media
    spec:
      automountServiceAccountToken: false
      containers:
      - args:
        - gateway
        - --admin=:7180
        - --tls-dir=/etc/kofn/tls
        - --listen=:9000
        - --memory=256Mi
        - --index-prefix=/kofn/apps/media/
        - --index-url-file=/etc/kofn/index-url/uri
        - --index-tls-dir=/etc/kofn/index-tls
        - --credentials-dir=/etc/kofn/credentials
        image: example.com/kofn:1
        lifecycle:
          preStop:
            sleep:
              seconds: 5
        livenessProbe:
          failureThreshold: 6
          httpGet:
            path: /healthz
            port: kofn-admin
          periodSeconds: 20
          timeoutSeconds: 5
        name: gateway
        ports:
        - containerPort: 7180
          name: kofn-admin
        - containerPort: 9000
          name: s3
        readinessProbe:
          httpGet:
            path: /readyz
            port: kofn-admin
          periodSeconds: 5
          timeoutSeconds: 5
        resources:
          requests:
            cpu: 50m
            memory: 384Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          readOnlyRootFilesystem: true
        terminationMessagePolicy: FallbackToLogsOnError
        volumeMounts:
        - mountPath: /etc/kofn/tls
          name: kofn-tls
          readOnly: true
        - mountPath: /etc/kofn/index-url
          name: kofn-index-url
          readOnly: true
        - mountPath: /etc/kofn/index-tls
          name: kofn-index-tls
          readOnly: true
        - mountPath: /etc/kofn/credentials
          name: kofn-credentials
          readOnly: true
        - mountPath: /tmp
          name: kofn-scratch
      enableServiceLinks: false
      securityContext:
        fsGroupChangePolicy: OnRootMismatch
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
      - labelSelector:
          matchLabels:
            app.kubernetes.io/component: gateway
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
        maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
      volumes:
      - name: kofn-tls
        secret:
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.crt
          - key: tls.crt
            path: tls.crt
          - key: tls.key
            path: tls.key
          secretName: media-pki
      - name: kofn-index-url
        secret:
          defaultMode: 288
          items:
          - key: uri
            path: uri
          secretName: db-app
      - name: kofn-index-tls
        secret:
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.crt
          secretName: db-ca
      - name: kofn-credentials
        secret:
          defaultMode: 288
          secretName: media-credentials
      - emptyDir: {}
        name: kofn-scratch
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels:
    app.kubernetes.io/component: mover
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-mover
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/component: mover
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  strategy:
    type: Recreate
  template:
    metadata:
      annotations:
        cluster-autoscaler.kubernetes.io/safe-to-evict-local-volumes: kofn-scratch
      labels:
        app.kubernetes.io/component: mover
        app.kubernetes.io/instance: media
        app.kubernetes.io/managed-by: kofn-operator
        app.kubernetes.io/name: kofn
        kofn.io/store: media
    spec:
      automountServiceAccountToken: false
      containers:
      - args:
        - mover
        - --admin=:7180
        - --tls-dir=/etc/kofn/tls
        - --index-prefix=/kofn/apps/media/
        - --index-url-file=/etc/kofn/index-url/uri
        - --index-tls-dir=/etc/kofn/index-tls
        image: example.com/kofn:1
        livenessProbe:
          failureThreshold: 6
          httpGet:
            path: /healthz
            port: kofn-admin
          periodSeconds: 20
          timeoutSeconds: 5
        name: mover
        ports:
        - containerPort: 7180
          name: kofn-admin
        readinessProbe:
          httpGet:
            path: /readyz
            port: kofn-admin
          periodSeconds: 5
          timeoutSeconds: 5
        resources:
          requests:
            cpu: 50m
            memory: 256Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          readOnlyRootFilesystem: true
        terminationMessagePolicy: FallbackToLogsOnError
        volumeMounts:
        - mountPath: /etc/kofn/tls
          name: kofn-tls
          readOnly: true
        - mountPath: /etc/kofn/index-url
          name: kofn-index-url
          readOnly: true
        - mountPath: /etc/kofn/index-tls
          name: kofn-index-tls
          readOnly: true
        - mountPath: /tmp
          name: kofn-scratch
      enableServiceLinks: false
      securityContext:
        fsGroupChangePolicy: OnRootMismatch
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
      - labelSelector:
          matchLabels:
            app.kubernetes.io/component: mover
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
        maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
      volumes:
      - name: kofn-tls
        secret:
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.crt
          - key: tls.crt
            path: tls.crt
          - key: tls.key
            path: tls.key
          secretName: media-pki
      - name: kofn-index-url
        secret:
          defaultMode: 288
          items:
          - key: uri
            path: uri
          secretName: db-app
      - name: kofn-index-tls
        secret:
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.crt
          secretName: db-ca
      - emptyDir: {}
        name: kofn-scratch
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  labels:
    app.kubernetes.io/component: chunk
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-chunk
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  maxUnavailable: 0
  selector:
    matchLabels:
      app.kubernetes.io/component: chunk
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  unhealthyPodEvictionPolicy: AlwaysAllow
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  labels:
    app.kubernetes.io/component: gateway
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-gateway
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/component: gateway
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  unhealthyPodEvictionPolicy: AlwaysAllow
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  labels:
    app.kubernetes.io/component: chunk
    app.kubernetes.io/instance: media
    app.kubernetes.io/managed-by: kofn-operator
    app.kubernetes.io/name: kofn
  name: media-chunk
  namespace: apps
  ownerReferences:
  - apiVersion: kofn.io/v1alpha1
    blockOwnerDeletion: true
    controller: true
    kind: CodedStore
    name: media
    uid: some-uid
spec:
  persistentVolumeClaimRetentionPolicy:
    whenDeleted: Retain
    whenScaled: Retain
  podManagementPolicy: Parallel
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/component: chunk
      app.kubernetes.io/instance: media
      app.kubernetes.io/managed-by: kofn-operator
      app.kubernetes.io/name: kofn
  serviceName: media-chunk
  template:
    metadata:
      labels:
        app.kubernetes.io/component: chunk
        app.kubernetes.io/instance: media
        app.kubernetes.io/managed-by: kofn-operator
        app.kubernetes.io/name: kofn
        kofn.io/store: media
    spec:
      automountServiceAccountToken: false
      containers:
      - args:
        - chunk
        - --admin=:7180
        - --tls-dir=/etc/kofn/tls
        - --listen=:7100
        - --disk=hdd
        - --dir=/data/store
        image: example.com/kofn:1
        livenessProbe:
          failureThreshold: 6
          httpGet:
            path: /healthz
            port: kofn-admin
          periodSeconds: 20
          timeoutSeconds: 5
        name: chunk
        ports:
        - containerPort: 7180
          name: kofn-admin
        - containerPort: 7100
          name: chunk
        readinessProbe:
          httpGet:
            path: /readyz
            port: kofn-admin
          periodSeconds: 5
          timeoutSeconds: 5
        resources:
          requests:
            cpu: 50m
            memory: 128Mi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          readOnlyRootFilesystem: true
        terminationMessagePolicy: FallbackToLogsOnError
        volumeMounts:
        - mountPath: /etc/kofn/tls
          name: kofn-tls
          readOnly: true
        - mountPath: /data
          name: data
      enableServiceLinks: false
      securityContext:
        fsGroupChangePolicy: OnRootMismatch
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
      - labelSelector:
          matchExpressions:
          - key: kofn.io/pool
            operator: DoesNotExist
          matchLabels:
            app.kubernetes.io/component: chunk
            app.kubernetes.io/instance: media
            app.kubernetes.io/managed-by: kofn-operator
            app.kubernetes.io/name: kofn
        maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
      volumes:
      - name: kofn-tls
        secret:
          defaultMode: 288
          items:
          - key: ca.crt
            path: ca.crt
          - key: tls.crt
            path: tls.crt
          - key: tls.key
            path: tls.key
          secretName: media-pki
  updateStrategy:
    type: OnDelete
  volumeClaimTemplates:
  - metadata:
      name: data
    spec:
      accessModes:
      - ReadWriteOnce
      resources:
        requests:
          storage: 10Gi
