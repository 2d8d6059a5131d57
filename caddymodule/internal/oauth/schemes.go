package oauth

import (
	"slices"
	"strings"
)

// publicSchemes are no app's own. A browser runs or reads them itself, hands them to
// another browser, or sends them to whichever host or person they name. A * stands for
// any ending.
var publicSchemes = strings.Fields(`
	http https ws wss ftp ftps sftp ssh telnet gopher smb nfs afp dav davs webdav webdavs webcal feed ipfs ipns
	javascript vbscript livescript mocha data blob file filesystem about view-source jar mhtml res resource content cid
	chrome* googlechrome* devtools edge microsoft-edge* brave opera* vivaldi firefox* moz-* safari* x-safari-* webkit* applewebdata
	extension isolated-app intent android-app ms-* search-ms shell read web+* ext+*
	mailto tel sms urn`)

// isPrivateUse reports whether a scheme, in lower case, is one that an app on the
// user's device claims for itself (RFC 8252 §7.1).
func isPrivateUse(scheme string) bool {
	return !slices.ContainsFunc(publicSchemes, func(public string) bool {
		start, anyEnding := strings.CutSuffix(public, "*")
		return scheme == public || anyEnding && strings.HasPrefix(scheme, start)
	})
}
