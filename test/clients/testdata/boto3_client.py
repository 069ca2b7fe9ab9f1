"""Stores the tree in argv[1] with boto3 as it comes, fetches it to argv[2], and uses what applications set up at their start."""
import json
import os
import sys
import urllib.error
import urllib.request
from pathlib import Path

import boto3

BUCKET = "boto3"
source, target = map(Path, sys.argv[1:])
s3 = boto3.client("s3", endpoint_url=os.environ["ENDPOINT"], verify=os.environ.get("SSL_CERT_FILE"))


def send(method, url, body=None, headers=None):
    try:
        answer = urllib.request.urlopen(urllib.request.Request(url, body, headers or {}, method=method))
    except urllib.error.HTTPError as refusal:
        answer = refusal
    return answer.status, answer.read()


def same(got, want):
    assert got == want, f"got {got!r}, want {want!r}"


s3.create_bucket(Bucket=BUCKET)
s3.put_bucket_versioning(Bucket=BUCKET, VersioningConfiguration={"Status": "Enabled"})
for path in source.rglob("*"):
    if path.is_file():
        s3.upload_file(str(path), BUCKET, str(path.relative_to(source)))
for page in s3.get_paginator("list_objects_v2").paginate(Bucket=BUCKET, PaginationConfig={"PageSize": 50}):
    for entry in page["Contents"]:
        copy = target / entry["Key"]
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(s3.get_object(Bucket=BUCKET, Key=entry["Key"])["Body"].read())

rules = [{"ID": "tmp", "Status": "Enabled", "Filter": {"Prefix": "tmp/"}, "Expiration": {"Days": 3}}]
s3.put_bucket_lifecycle_configuration(Bucket=BUCKET, LifecycleConfiguration={"Rules": rules})
same(s3.get_bucket_lifecycle_configuration(Bucket=BUCKET)["Rules"], rules)

# These URLs and this form have Signature Version 2.
key = {"Bucket": BUCKET, "Key": "a b+é"}
url = s3.generate_presigned_url("put_object", {**key, "ContentType": "text/plain", "Metadata": {"by": "url"}})
same("AWSAccessKeyId" in url, True)
same(send("PUT", url, b"first", {"Content-Type": "text/plain"})[0], 200)
first = s3.head_object(**key)
same(first["Metadata"], {"by": "url"})
form = s3.generate_presigned_post(**key)
field = '--cut\r\nContent-Disposition: form-data; name="{}"\r\n\r\n{}\r\n'
body = "".join(field.format(*pair) for pair in [*form["fields"].items(), ("file", "second")]) + "--cut--\r\n"
same(send("POST", form["url"], body.encode(), {"Content-Type": "multipart/form-data; boundary=cut"})[0], 204)
old = {**key, "VersionId": first["VersionId"], "ResponseContentDisposition": 'attachment; filename="a b"'}
same(send("GET", s3.generate_presigned_url("get_object", old)), (200, b"first"))
same(send("GET", s3.generate_presigned_url("list_objects", {"Bucket": BUCKET, "Prefix": "a b"}))[0], 200)

unsigned = url.split("?")[0]
same(send("GET", unsigned)[0], 403)
statement = {"Effect": "Allow", "Principal": "*", "Action": "s3:GetObject", "Resource": f"arn:aws:s3:::{BUCKET}/*"}
s3.put_bucket_policy(Bucket=BUCKET, Policy=json.dumps({"Version": "2012-10-17", "Statement": [statement]}))
same(send("GET", unsigned), (200, b"second"))

s3.put_object(Bucket=BUCKET, Key="tab", Metadata={"note": "one\ttwo"})
s3.delete_object(Bucket=BUCKET, Key="tab")
for page in s3.get_paginator("list_object_versions").paginate(Bucket=BUCKET, PaginationConfig={"PageSize": 50}):
    found = [{"Key": v["Key"], "VersionId": v["VersionId"]} for v in page.get("Versions", []) + page.get("DeleteMarkers", [])]
    same(s3.delete_objects(Bucket=BUCKET, Delete={"Objects": found}).get("Errors"), None)
s3.delete_bucket(Bucket=BUCKET)
