package recipes

import (
	"encoding/base64"
	"fmt"
)

// All returns the recipe of every client, whether or not a gateway would admit it.
func All(s Server) []Recipe {
	return []Recipe{
		claude(s), claudeCode(s), chatGPT(), codex(s), vsCode(s), copilotCLI(s),
		cursor(s), geminiCLI(s), openCode(s), zed(s), inspector(s), mcporter(s), mcpRemote(s),
	}
}

// CommonConfig returns the server in the form of a project's .mcp.json, which many clients read.
func CommonConfig(s Server) string {
	return s.config(`{"mcpServers": {%s: {"type": "http", "url": %s}}}`)
}

func claude(s Server) Recipe {
	return Recipe{
		Client: "Claude", callback: "https://claude.ai/api/mcp/auth_callback",
		Link: "https://claude.ai/customize/connectors?modal=add-custom-connector&connectorName=" + inQuery(s.Name) + "&connectorUrl=" + inQuery(s.URL),
		Steps: []Step{
			{Say: "Or open Customize > Connectors, add a custom connector, and paste the URL. On Team and Enterprise plans an owner adds it first."},
			{Say: "Anthropic's servers make the requests, so the URL must be reachable from the internet."},
		},
	}
}

func claudeCode(s Server) Recipe {
	return Recipe{
		Client: "Claude Code", callback: "http://localhost/callback", prefersDocument: true,
		Steps: []Step{{"Run this, then `/mcp` inside Claude Code to sign in.", s.command("claude mcp add --transport http %s %s"), Shell}},
	}
}

func chatGPT() Recipe {
	return Recipe{
		Client: "ChatGPT", callback: "https://chatgpt.com/connector_platform_oauth_redirect",
		Steps: []Step{
			{Say: "Under Settings > Apps > Advanced settings, turn on developer mode and create an app. Paste the URL and choose OAuth."},
			{Say: "OpenAI's servers make the requests, so the URL must be reachable from the internet."},
		},
	}
}

func codex(s Server) Recipe {
	return Recipe{
		Client: "Codex", callback: "http://127.0.0.1/callback", prefersDocument: true,
		Steps: []Step{
			{"Run this, and sign in when your browser opens.", s.command("codex mcp add %s --url %s"), Shell},
			{"Or add this to `~/.codex/config.toml`, and run `codex mcp login " + s.Name + "`.", s.config("[mcp_servers.%s]\nurl = %s"), TOML},
		},
	}
}

func vsCode(s Server) Recipe {
	config := s.config(`{"name": %s, "type": "http", "url": %s}`)
	return Recipe{
		Client: "VS Code", callback: "http://127.0.0.1:33418/",
		Link:  "vscode:mcp/install?" + inQuery(config),
		Steps: []Step{{"Or run this. VS Code asks you to sign in when it starts the server.", "code --add-mcp " + inShell(config), Shell}},
	}
}

func copilotCLI(s Server) Recipe {
	return Recipe{
		Client: "Copilot CLI", callback: "http://127.0.0.1/", prefersDocument: true,
		Steps: []Step{{"Run this, then start `copilot` to sign in.", s.command("copilot mcp add --transport http %s %s"), Shell}},
	}
}

func cursor(s Server) Recipe {
	config := base64.StdEncoding.EncodeToString(fmt.Appendf(nil, `{"url":%s}`, inConfig(s.URL)))
	return Recipe{
		Client: "Cursor", callback: "cursor://anysphere.cursor-mcp/oauth/callback",
		Link:  "cursor://anysphere.cursor-deeplink/mcp/install?name=" + inQuery(s.Name) + "&config=" + inQuery(config),
		Steps: []Step{{"Or add this to `~/.cursor/mcp.json`.", s.config(`{"mcpServers": {%s: {"url": %s}}}`), JSON}},
	}
}

func geminiCLI(s Server) Recipe {
	return Recipe{
		Client: "Gemini CLI", callback: "http://localhost/oauth/callback",
		Steps: []Step{{"Run this, then `/mcp auth " + s.Name + "` inside Gemini CLI.", s.command("gemini mcp add --transport http --scope user %s %s"), Shell}},
	}
}

func openCode(s Server) Recipe {
	return Recipe{
		Client: "OpenCode", callback: "http://127.0.0.1:19876/mcp/oauth/callback",
		Steps: []Step{{"Add this to `opencode.json`, and run `opencode mcp auth " + s.Name + "`.", s.config(`{"mcp": {%s: {"type": "remote", "url": %s}}}`), JSON}},
	}
}

func zed(s Server) Recipe {
	return Recipe{
		Client: "Zed", callback: "http://127.0.0.1/callback",
		Steps: []Step{{"Add this to Zed's settings file.", s.config(`{"context_servers": {%s: {"url": %s}}}`), JSON}},
	}
}

func inspector(s Server) Recipe {
	return Recipe{
		Client: "MCP Inspector", callback: "http://localhost:6274/oauth/callback",
		Steps: []Step{{"Run this with Node.js 22.19 or later.", "npx @modelcontextprotocol/inspector --server-url " + inShell(s.URL) + " --transport http", Shell}},
	}
}

func mcporter(s Server) Recipe {
	return Recipe{
		Client: "mcporter", callback: "http://127.0.0.1/callback",
		Steps: []Step{{"Run this, then `mcporter auth " + s.Name + "`.", s.command("mcporter config add %s %s --scope home"), Shell}},
	}
}

func mcpRemote(s Server) Recipe {
	return Recipe{
		Client: "mcp-remote", callback: "http://localhost/oauth/callback",
		Steps: []Step{{"For a client that can only start local servers, add this to its config. It needs Node.js.",
			s.config(`{"mcpServers": {%s: {"command": "npx", "args": ["-y", "mcp-remote@0.15.1", %s]}}}`), JSON}},
		asDevice: []Step{{Say: "Over SSH or in a container, add `\"--device-code\"` after the URL. It prints a link to open on any computer."}},
	}
}
