package s3

import "github.com/kofn-io/kofn/pkg/dataplane/internal/records"

// The actions on objects.
var (
	getObject    = action{"GetObject", "GetObjectVersion", records.Read, theKey}
	getTags      = action{"GetObjectTagging", "GetObjectVersionTagging", records.Read, theKey}
	getACL       = action{"GetObjectAcl", "GetObjectVersionAcl", records.Read, theKey}
	listParts    = action{"ListMultipartUploadParts", "", records.Read, theKey}
	putObject    = action{"PutObject", "", records.ReadWrite, theKey}
	putTags      = action{"PutObjectTagging", "PutObjectVersionTagging", records.ReadWrite, theKey}
	putACL       = action{"PutObjectAcl", "PutObjectVersionAcl", records.ReadWrite, theKey}
	deleteObject = action{"DeleteObject", "DeleteObjectVersion", records.ReadWrite, theKey}
	deleteTags   = action{"DeleteObjectTagging", "DeleteObjectVersionTagging", records.ReadWrite, theKey}
	abortUpload  = action{"AbortMultipartUpload", "", records.ReadWrite, theKey}
)

// The actions that list a bucket, or find it.
var (
	listBucket   = action{"ListBucket", "", records.Read, thePrefix}
	listVersions = action{"ListBucketVersions", "", records.Read, thePrefix}
	listUploads  = action{"ListBucketMultipartUploads", "", records.Read, thePrefix}
	findBucket   = asks("ListBucket")
)

// asks is an action that any client of a bucket may need, to learn how to use it.
func asks(name string) action { return action{name, "", records.Read, anyOfBucket} }

// inspects is one that reads a setting.
func inspects(name string) action { return action{name, "", records.Read, wholeBucket} }

// manages is one that changes a setting, or shows who has access.
func manages(name string) action { return action{name, "", records.Manage, wholeBucket} }
