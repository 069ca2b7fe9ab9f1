// Package clients tests the kofn binary with the S3 clients that people use,
// each with its default settings. It needs Linux and Debian's packages:
//
//	apt-get install awscli rclone s3cmd restic python3-boto3 chromium
//	go test -tags clients ./test/clients
//
// KOFN names a binary to test; otherwise one is built. The clients get a home
// directory and an environment of their own, and talk only to loopback.
package clients
