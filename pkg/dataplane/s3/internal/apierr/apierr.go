// Package apierr owns the errors that S3 clients see: a code, its HTTP status
// and a message. Codes and statuses are those of the Amazon S3 API reference,
// because clients branch on them. A message never holds a secret or a signature.
package apierr

import (
	"fmt"
	"net/http"
)

// Code is a kind of S3 error. It is a target for [errors.Is].
//
//nolint:errname // Named like syscall.Errno: a kind that errors are compared with.
type Code struct {
	Name   string
	Status int
}

// The codes that kofn returns.
//
//nolint:errname // Clients know them by these names.
var (
	AccessControlListNotSupported       = Code{"AccessControlListNotSupported", http.StatusBadRequest}
	AccessDenied                        = Code{"AccessDenied", http.StatusForbidden}
	AccessForbidden                     = Code{"AccessForbidden", http.StatusForbidden}
	AuthorizationHeaderMalformed        = Code{"AuthorizationHeaderMalformed", http.StatusBadRequest}
	AuthorizationQueryParametersError   = Code{"AuthorizationQueryParametersError", http.StatusBadRequest}
	BadDigest                           = Code{"BadDigest", http.StatusBadRequest}
	BadRequest                          = Code{"BadRequest", http.StatusBadRequest}
	BucketAlreadyOwnedByYou             = Code{"BucketAlreadyOwnedByYou", http.StatusConflict}
	BucketNotEmpty                      = Code{"BucketNotEmpty", http.StatusConflict}
	ContentSHA256Mismatch               = Code{"XAmzContentSHA256Mismatch", http.StatusBadRequest}
	EntityTooLarge                      = Code{"EntityTooLarge", http.StatusBadRequest}
	EntityTooSmall                      = Code{"EntityTooSmall", http.StatusBadRequest}
	IncompleteBody                      = Code{"IncompleteBody", http.StatusBadRequest}
	InsufficientStorage                 = Code{"InsufficientStorage", http.StatusInsufficientStorage}
	InternalError                       = Code{"InternalError", http.StatusInternalServerError}
	InvalidAccessKeyID                  = Code{"InvalidAccessKeyId", http.StatusForbidden}
	InvalidArgument                     = Code{"InvalidArgument", http.StatusBadRequest}
	InvalidBucketACLWithObjectOwnership = Code{"InvalidBucketAclWithObjectOwnership", http.StatusBadRequest}
	InvalidBucketName                   = Code{"InvalidBucketName", http.StatusBadRequest}
	InvalidDigest                       = Code{"InvalidDigest", http.StatusBadRequest}
	InvalidPart                         = Code{"InvalidPart", http.StatusBadRequest}
	InvalidPartNumber                   = Code{"InvalidPartNumber", http.StatusRequestedRangeNotSatisfiable}
	InvalidPartOrder                    = Code{"InvalidPartOrder", http.StatusBadRequest}
	InvalidPolicyDocument               = Code{"InvalidPolicyDocument", http.StatusBadRequest}
	InvalidRange                        = Code{"InvalidRange", http.StatusRequestedRangeNotSatisfiable}
	InvalidRequest                      = Code{"InvalidRequest", http.StatusBadRequest}
	InvalidStorageClass                 = Code{"InvalidStorageClass", http.StatusBadRequest}
	InvalidTag                          = Code{"InvalidTag", http.StatusBadRequest}
	InvalidURI                          = Code{"InvalidURI", http.StatusBadRequest}
	KeyTooLong                          = Code{"KeyTooLongError", http.StatusBadRequest}
	MalformedACL                        = Code{"MalformedACLError", http.StatusBadRequest}
	MalformedPOSTRequest                = Code{"MalformedPOSTRequest", http.StatusBadRequest}
	MalformedPolicy                     = Code{"MalformedPolicy", http.StatusBadRequest}
	MalformedTrailer                    = Code{"MalformedTrailerError", http.StatusBadRequest}
	MalformedXML                        = Code{"MalformedXML", http.StatusBadRequest}
	MaxMessageLengthExceeded            = Code{"MaxMessageLengthExceeded", http.StatusBadRequest}
	MaxPostPreDataLengthExceeded        = Code{"MaxPostPreDataLengthExceededError", http.StatusBadRequest}
	MetadataTooLarge                    = Code{"MetadataTooLarge", http.StatusBadRequest}
	MethodNotAllowed                    = Code{"MethodNotAllowed", http.StatusMethodNotAllowed}
	MissingContentLength                = Code{"MissingContentLength", http.StatusLengthRequired}
	NoSuchBucket                        = Code{"NoSuchBucket", http.StatusNotFound}
	NoSuchBucketPolicy                  = Code{"NoSuchBucketPolicy", http.StatusNotFound}
	NoSuchCORSConfiguration             = Code{"NoSuchCORSConfiguration", http.StatusNotFound}
	NoSuchKey                           = Code{"NoSuchKey", http.StatusNotFound}
	NoSuchLifecycleConfiguration        = Code{"NoSuchLifecycleConfiguration", http.StatusNotFound}
	NoSuchObjectLockConfiguration       = Code{"ObjectLockConfigurationNotFoundError", http.StatusNotFound}
	NoSuchOwnershipControls             = Code{"OwnershipControlsNotFoundError", http.StatusNotFound}
	NoSuchPublicAccessBlock             = Code{"NoSuchPublicAccessBlockConfiguration", http.StatusNotFound}
	NoSuchTagSet                        = Code{"NoSuchTagSet", http.StatusNotFound}
	NoSuchUpload                        = Code{"NoSuchUpload", http.StatusNotFound}
	NoSuchVersion                       = Code{"NoSuchVersion", http.StatusNotFound}
	NotImplemented                      = Code{"NotImplemented", http.StatusNotImplemented}
	PreconditionFailed                  = Code{"PreconditionFailed", http.StatusPreconditionFailed}
	QuotaExceeded                       = Code{"QuotaExceeded", http.StatusForbidden}
	RequestHeaderSectionTooLarge        = Code{"RequestHeaderSectionTooLarge", http.StatusBadRequest}
	RequestTimeTooSkewed                = Code{"RequestTimeTooSkewed", http.StatusForbidden}
	RequestTimeout                      = Code{"RequestTimeout", http.StatusBadRequest}
	ServiceUnavailable                  = Code{"ServiceUnavailable", http.StatusServiceUnavailable}
	SignatureDoesNotMatch               = Code{"SignatureDoesNotMatch", http.StatusForbidden}
	SlowDown                            = Code{"SlowDown", http.StatusServiceUnavailable}
)

func (c Code) Error() string { return c.Name }

// New returns an error of this kind whose message names the cause.
func (c Code) New(format string, args ...any) error {
	return &Error{Code: c, Message: fmt.Sprintf(format, args...)}
}

// Error is an answer for the client.
type Error struct {
	Code    Code
	Message string
}

func (e *Error) Error() string { return e.Code.Name + ": " + e.Message }

// Unwrap returns the error's code.
func (e *Error) Unwrap() error { return e.Code }
