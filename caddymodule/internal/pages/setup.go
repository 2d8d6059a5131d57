package pages

import (
	"net/http"
	"strings"
)

// SetupStep is how far the setup command has come.
type SetupStep string

// The steps. Each has a template of its name.
const (
	SetupCreate  SetupStep = "setup_create"
	SetupSave    SetupStep = "setup_save"
	SetupInstall SetupStep = "setup_install"
	SetupDone    SetupStep = "setup_done"
)

// Setup is what the setup command's page shows. It holds none of the app's secrets.
type Setup struct {
	Step SetupStep
	// Problem says why the step has to be taken again.
	Problem string
	Org     string
	File    string
	// WebhookURL is empty for an app without a webhook.
	CallbackURL, WebhookURL string
	// Manifest is posted to CreateURL.
	Manifest, CreateURL              string
	AppName, InstallURL, SettingsURL string
	// Command starts the gateway, once what CommandLacks says is added.
	Command, CommandLacks string
	ByHand                []string
}

// CommandParts cuts the command after each space, so that the page wraps it there
// and not at a flag's hyphens.
func (s Setup) CommandParts() []string { return strings.SplitAfter(s.Command, " ") }

// Setup shows one step of the setup command.
func (p *Pages) Setup(w http.ResponseWriter, status int, s Setup) {
	p.renderWithCopyButtons(w, status, string(s.Step), s)
}
